import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../ports.ts';
import { type Daemon, startDaemon } from '../process.ts';
import { scratchFolder } from '../scratch.ts';
import { createAuthority } from '../sites/pki.ts';

export interface HttpsBalancer extends Daemon {
  readonly port: number;
  /** The ports that have answered a request whose path ends with this. */
  portsThatServed(ending: string): number[];
}

/** nginx as a reverse proxy that gives each request to the next of these loopback ports. */
export async function startHttpsBalancer(targets: number[]): Promise<HttpsBalancer> {
  const folder = scratchFolder();
  const port = await freePort();
  const { certificateFile, keyFile } = createAuthority(join(folder, 'pki'), 'Balancer CA').issue('balancer.test', {
    usage: 'server',
  });
  const log = join(folder, 'access.log');
  const configuration = `
    daemon off;
    master_process off;
    pid ${folder}/nginx.pid;
    error_log stderr notice;
    events {}
    http {
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${folder}/${use};`).join(' ')}
      log_format served '$upstream_addr $uri';
      access_log ${log} served;
      client_max_body_size 4m;
      upstream primaries { ${targets.map((target) => `server 127.0.0.1:${target};`).join(' ')} }
      server {
        listen 127.0.0.1:${port} ssl;
        ssl_certificate ${certificateFile};
        ssl_certificate_key ${keyFile};
        location / { proxy_pass https://primaries; proxy_http_version 1.1; proxy_buffering off; }
      }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), configuration);
  const command = ['nginx', '-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')];
  const portsThatServed = (ending: string): number[] => {
    const lines = readFileSync(log, 'utf8').split('\n');
    const ports = lines.filter((line) => line.endsWith(ending)).map((line) => Number(/:(\d+) /.exec(line)?.[1]));
    return [...new Set(ports)];
  };
  return { ...(await startDaemon(command, /getrlimit/)), port, portsThatServed };
}
