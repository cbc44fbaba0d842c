import type { CertificateField } from '#config';
import type { CertificateDetails } from '#openssl';

type Reader = (certificate: CertificateDetails) => string[];

function subjectPart(wanted: string): Reader {
  return ({ subjectParts }) => subjectParts.filter(([type]) => type === wanted).map(([, value]) => value);
}

function alternativeName(types: RegExp): Reader {
  return ({ alternativeNames }) => alternativeNames.filter(([type]) => types.test(type)).map(([, value]) => value);
}

const READERS: Record<CertificateField, Reader> = {
  commonName: subjectPart('CN'),
  organization: subjectPart('O'),
  organizationalUnit: subjectPart('OU'),
  locality: subjectPart('L'),
  country: subjectPart('C'),
  state: subjectPart('ST'),
  email: subjectPart('emailAddress'),
  subjectSerialNumber: subjectPart('serialNumber'),
  serialNumber: ({ serialNumber }) => [serialNumber],
  subject: ({ subject }) => [subject],
  issuer: ({ issuer }) => [issuer],
  san: alternativeName(/./),
  sanEmail: alternativeName(/^email$/),
  sanDns: alternativeName(/^dns$/),
  sanOtherName: alternativeName(/^\d/),
  sanUri: alternativeName(/^uri$/),
};

/** Every value of the field that is not empty, in the certificate's order. */
export function certificateField(certificate: CertificateDetails, field: CertificateField): string[] {
  return READERS[field](certificate).filter((value) => value !== '');
}
