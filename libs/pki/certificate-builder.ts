import 'reflect-metadata';
import {
  createPrivateKey,
  createPublicKey,
  generateKeyPair,
  type KeyObject,
  randomBytes,
  webcrypto,
} from 'node:crypto';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import * as x509 from '@peculiar/x509';
import type { CertificateOrder, Credential, KeyType, RequestOrder } from './certificate-order.ts';
import { commonNameOnly } from './distinguished-name.ts';
import { privateKeyToPem } from './private-key.ts';

const DAY_MS = 86_400_000;
const CURVES: Record<string, { namedCurve: string; hash: string }> = {
  prime256v1: { namedCurve: 'P-256', hash: 'SHA-256' },
  secp384r1: { namedCurve: 'P-384', hash: 'SHA-384' },
  secp521r1: { namedCurve: 'P-521', hash: 'SHA-512' },
};

const generate = promisify(generateKeyPair);
const provider = webcrypto as Parameters<typeof x509.X509CertificateGenerator.create>[1];

async function generateKey(type: KeyType): Promise<KeyObject> {
  const bits = /\d+/.exec(type)?.[0];
  const pair = type.startsWith('rsa')
    ? generate('rsa', { modulusLength: Number(bits ?? 2048) })
    : generate('ec', { namedCurve: `P-${bits ?? 256}` });
  return (await pair).privateKey;
}

async function signerFor(
  key: KeyObject,
): Promise<{ signingKey: webcrypto.CryptoKey; signingAlgorithm: { name: string } }> {
  const curve = CURVES[key.asymmetricKeyDetails?.namedCurve ?? ''];
  const signingAlgorithm = curve ? { name: 'ECDSA', ...curve } : { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
  const pkcs8 = key.export({ type: 'pkcs8', format: 'der' });
  return {
    signingAlgorithm,
    signingKey: await webcrypto.subtle.importKey('pkcs8', pkcs8, signingAlgorithm, false, ['sign']),
  };
}

function publicKeyOf(key: KeyObject): x509.PublicKey {
  return new x509.PublicKey(new Uint8Array(createPublicKey(key).export({ type: 'spki', format: 'der' })));
}

function usageExtensions({ usage, hostNames = [] }: RequestOrder, key: KeyObject): x509.Extension[] {
  const { keyCertSign, cRLSign, digitalSignature, keyEncipherment } = x509.KeyUsageFlags;
  if (usage === 'authority') {
    return [
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.KeyUsagesExtension(keyCertSign | cRLSign, true),
    ];
  }
  const purpose = usage === 'server' ? x509.ExtendedKeyUsage.serverAuth : x509.ExtendedKeyUsage.clientAuth;
  const names = hostNames.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(digitalSignature | (key.asymmetricKeyType === 'rsa' ? keyEncipherment : 0), true),
    new x509.ExtendedKeyUsageExtension([purpose]),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ];
}

function subjectName({ commonName, subject = commonNameOnly(commonName) }: RequestOrder): x509.Name {
  return new x509.Name(subject.map(({ oid, encoding, value }) => ({ [oid]: [{ [encoding]: value }] })));
}

export async function buildRequest(order: RequestOrder): Promise<{ request: string; key: KeyObject }> {
  const key = await generateKey(order.keyType);
  const { signingKey, signingAlgorithm } = await signerFor(key);
  const spki = createPublicKey(key).export({ type: 'spki', format: 'der' });
  const publicKey = await webcrypto.subtle.importKey('spki', spki, signingAlgorithm, true, ['verify']);
  const request = await x509.Pkcs10CertificateRequestGenerator.create(
    {
      name: subjectName(order),
      keys: { privateKey: signingKey, publicKey },
      signingAlgorithm,
      extensions: usageExtensions(order, key),
    },
    provider,
  );
  return { request: `${request.toString('pem')}\n`, key };
}

export async function buildCertificate(order: CertificateOrder): Promise<Credential> {
  const key = await generateKey(order.keyType);
  const issuerKey = order.issuer ? createPrivateKey(order.issuer.key) : key;
  const subject = subjectName(order);
  const now = Date.now();
  const certificate = await x509.X509CertificateGenerator.create(
    {
      serialNumber: `4${randomBytes(16).toString('hex').slice(1)}`,
      subject,
      issuer: order.issuer ? new x509.X509Certificate(order.issuer.certificate).subjectName : subject,
      // A day early, for clients whose clock is behind.
      notBefore: new Date(now - DAY_MS),
      notAfter: new Date(now + (order.days - 1) * DAY_MS),
      publicKey: publicKeyOf(key),
      ...(await signerFor(issuerKey)),
      extensions: [
        ...usageExtensions(order, key),
        await x509.SubjectKeyIdentifierExtension.create(publicKeyOf(key), false, provider),
        await x509.AuthorityKeyIdentifierExtension.create(publicKeyOf(issuerKey), false, provider),
      ],
    },
    provider,
  );
  return { certificate: `${certificate.toString('pem')}\n`, key: privateKeyToPem(key) };
}
