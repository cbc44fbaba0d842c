import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { run } from '../../lab/process.ts';
import { scratchFolder } from '../../lab/scratch.ts';

const RULES_FILE = resolve('deploy/monitoring/alerts.yaml');
const { rules } = parse(readFileSync(RULES_FILE, 'utf8')).groups[0];
const DAY = 86_400;

const steady = (value) => `${value}+0x60`;
const perMinute = (count) => `0+${count}x60`;
const logins = (accepted, rejected) => ({
  'eapwarden_logins_total{outcome="accept"}': perMinute(accepted),
  'eapwarden_logins_total{outcome="reject"}': perMinute(rejected),
});
const durations = (quick) => ({
  'eapwarden_login_duration_seconds_bucket{le="5"}': perMinute(quick),
  'eapwarden_login_duration_seconds_bucket{le="30"}': perMinute(100),
  'eapwarden_login_duration_seconds_bucket{le="+Inf"}': perMinute(100),
});
const drops = (reason, count) => ({ [`eapwarden_dropped_packets_total{reason="${reason}"}`]: perMinute(count) });
const open = (count) => ({
  eapwarden_open_conversations: steady(count),
  eapwarden_open_conversations_limit: steady(100),
});
const ready = (first, second) => ({
  'eapwarden_ready{instance="a"}': steady(first),
  'eapwarden_ready{instance="b"}': steady(second),
});
const gauge = (name, ...values) => values.map((value) => ({ [name]: steady(value) }));
const replicas = (working, wanted) => ({
  eapwarden_stream_replicas: steady(working),
  eapwarden_stream_replicas_wanted: steady(wanted),
});
const crl = (state) => ({ [`eapwarden_crl_state{state="${state}"}`]: steady(1) });

/** The alert, series that must raise it, and series that must not. */
const CASES = [
  ['EapwardenNoNodeReady', ready(0, 0), ready(0, 1)],
  ['EapwardenNoNodeReady', { up: steady(0) }, ready(1, 1)],
  ['EapwardenNodeUnready', ready(0, 1), { eapwarden_ready: '1+0x27 0+0x10' }],
  ['EapwardenLoginsFailing', logins(40, 60), logins(60, 40)],
  ['EapwardenLoginsFailing', logins(0, 10), logins(0, 1)],
  ['EapwardenLoginsSlow', durations(80), durations(99)],
  ['EapwardenOverloaded', drops('OVERLOADED', 5), drops('MALFORMED_PACKET', 5)],
  ['EapwardenOverloaded', open(90), open(50)],
  ['EapwardenDeviceRefused', drops('BAD_MESSAGE_AUTHENTICATOR', 30), drops('BAD_MESSAGE_AUTHENTICATOR', 1)],
  ['EapwardenRevisionLag', ...gauge('eapwarden_node_revision_lag', 2, 0)],
  ['EapwardenNatsDown', ...gauge('eapwarden_nats_up', 0, 1)],
  ['EapwardenNodeCutOff', ...gauge('eapwarden_cut_off', 1, 0)],
  ['EapwardenPeerPortBlocked', ...gauge('eapwarden_peer_port_blocked', 1, 0)],
  ['EapwardenConfigurationStale', ...gauge('eapwarden_staleness_seconds', 90, 2)],
  ['EapwardenStreamDown', ...gauge('eapwarden_stream_up', 0, 1)],
  ['EapwardenStreamReplicasShort', replicas(2, 3), replicas(1, 1)],
  ['EapwardenStreamFull', ...gauge('eapwarden_stream_fill_ratio', 0.95, 0.5)],
  ['EapwardenAccountingNotStored', drops('ACCOUNTING_NOT_STORED', 5), drops('MALFORMED_PACKET', 5)],
  ['EapwardenRedisDown', ...gauge('eapwarden_redis_up', 0, 1)],
  ['EapwardenDirectoryDown', ...gauge('eapwarden_directory_up', 0, 1)],
  ['EapwardenCertificateExpiring', ...gauge('eapwarden_certificate_expiry_seconds', 29 * DAY, 31 * DAY)],
  ['EapwardenCertificateAboutToExpire', ...gauge('eapwarden_certificate_expiry_seconds', -5, 4 * DAY)],
  ['EapwardenCrlExpiring', crl('expiring'), crl('current')],
  ['EapwardenCrlUnusable', crl('stale'), crl('expiring')],
  ['EapwardenOcspDown', ...gauge('eapwarden_ocsp_up', 0, 1)],
];

async function promtool(args, document) {
  const file = join(scratchFolder(), 'input.yaml');
  writeFileSync(file, stringify(document));
  const { status, stdout, stderr } = await run('promtool', [...args, file]);
  expect(status, stdout + stderr).toBe(0);
}

test('each alert fires when it should, and is silent when it should not', async () => {
  const unitTest = (alert, series, firing) => ({
    name: `${alert} ${firing ? 'fires' : 'is silent'}`,
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    promql_expr_test: [
      {
        expr: `count(ALERTS{alertname="${alert}",alertstate="firing"})`,
        eval_time: '30m',
        exp_samples: firing ? [{ labels: '{}', value: 1 }] : [],
      },
    ],
  });
  const tests = CASES.flatMap(([alert, bad, good]) => [unitTest(alert, bad, true), unitTest(alert, good, false)]);
  await promtool(['test', 'rules'], { rule_files: [RULES_FILE], evaluation_interval: '1m', tests });
  expect(new Set(CASES.map(([alert]) => alert))).toEqual(new Set(rules.map(({ alert }) => alert)));
});

test('each alert links to its entry in the docs', () => {
  for (const { alert, annotations } of rules) {
    const [page, anchor] = annotations.runbook_url.split('#');
    expect(anchor).toBe(alert.toLowerCase());
    expect(readFileSync(page, 'utf8')).toContain(`\n## ${alert}\n`);
  }
});

test("the dashboard's queries parse", async () => {
  const { panels } = JSON.parse(readFileSync('deploy/monitoring/dashboard.json', 'utf8'));
  const queries = panels.flatMap(({ targets }) => targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '5m')));
  await promtool(['check', 'rules'], {
    groups: [{ name: 'dashboard', rules: queries.map((expr, index) => ({ record: `query${index}`, expr })) }],
  });
});
