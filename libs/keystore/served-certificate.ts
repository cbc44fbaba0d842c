// Chooses the certificate that a node serves.

import type { CertificatePurpose, Configuration, LocalCertificate, ServerCertificate } from '#config';
import { certificatesToPem, parseCertificates, privateKeyToPem, withoutRoot } from '#pki';
import type { NodeKey } from './node-key.ts';
import { openStoredKey } from './stored-key.ts';
import { isWrapped } from './wrapped-key.ts';

/** The names of the certificates that are not `localCertificates`. */
export const RESERVED_NAMES = {
  configured: 'serverCertificate',
  eap: 'built-in-eap',
  management: 'built-in-management',
} as const;

export type NamedCertificate = (ServerCertificate & { readonly name: string }) | LocalCertificate;

export function isSameNode(left: string | undefined, right: string | undefined): boolean {
  return left?.toLowerCase() === right?.toLowerCase();
}

/** The node's own certificate for this purpose, or else the one that all nodes share. */
export function localCertificateFor(
  configuration: Configuration,
  purpose: CertificatePurpose,
  nodeName: string,
): LocalCertificate | undefined {
  const marked = configuration.list('localCertificates').filter(({ use }) => use.includes(purpose));
  return marked.find(({ node }) => isSameNode(node, nodeName)) ?? marked.find(({ node }) => node === undefined);
}

/** A local certificate, or else `serverCertificate`, or else the self-signed one that the whole deployment shares. */
export function eapCertificateFor(configuration: Configuration, nodeName: string): NamedCertificate | undefined {
  const configured = configuration.get('serverCertificate');
  const builtIn = configuration.get('deployment')?.selfSigned;
  return (
    localCertificateFor(configuration, 'eap', nodeName) ??
    (configured && { ...configured, name: RESERVED_NAMES.configured }) ??
    (builtIn && { ...builtIn, name: RESERVED_NAMES.eap })
  );
}

/** The chain as it is sent, and the decrypted private key. */
export function readyToServe(
  { name, certificate, key, allowWeak }: NamedCertificate,
  nodeKey: NodeKey,
): ServerCertificate {
  try {
    if (typeof key === 'string' && isWrapped(key)) {
      throw new Error('the private key is not wrapped for this node');
    }
    return {
      certificate: certificatesToPem(withoutRoot(parseCertificates(certificate))),
      key: typeof key === 'string' ? key : privateKeyToPem(openStoredKey(key, nodeKey)),
      allowWeak,
    };
  } catch (cause) {
    throw new Error(`cannot serve the certificate "${name}": ${(cause as Error).message}`, { cause });
  }
}
