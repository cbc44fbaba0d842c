import type { CertificateField } from '#config';
import type { CertificateDetails } from '#openssl';

type Reader = (certificate: CertificateDetails) => string[];

const UPN = '1.3.6.1.4.1.311.20.2.3';
/** The parts of a subject that are wider than any one holder. */
const WIDE_PARTS = /^(DC|C|O)$/;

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

/** X.500 puts the most specific part last. Some tools write a subject the other way round, as LDAP prints it. */
function isBackwards({ subjectParts }: CertificateDetails): boolean {
  const types = subjectParts.map(([type]) => type);
  return types.findIndex((type) => WIDE_PARTS.test(type)) > types.lastIndexOf('CN') && types.includes('CN');
}

/**
 * The values by which a field names the holder. Of a subject's parts only the most specific does, since the others
 * name containers, such as the CN=Users of Active Directory. Each alternative name does.
 */
export function certificateNames(certificate: CertificateDetails, field: CertificateField): string[] {
  if (field === 'sanOtherName') {
    const principals = certificate.alternativeNames.filter(([type, value]) => type === UPN && value !== '');
    return principals.length > 0 ? principals.map(([, value]) => value) : certificateField(certificate, field);
  }
  if (field.startsWith('san')) {
    return certificateField(certificate, field);
  }
  const value = READERS[field](certificate).at(isBackwards(certificate) ? 0 : -1);
  return value ? [value] : [];
}

/** The certificate without those values of the field that fail the test. */
export function withOnly(
  certificate: CertificateDetails,
  field: CertificateField,
  isKept: (value: string) => boolean,
): CertificateDetails {
  const hidden = certificateField(certificate, field).filter((value) => !isKept(value));
  const part = field.startsWith('san') ? 'alternativeNames' : 'subjectParts';
  return { ...certificate, [part]: certificate[part].filter(([, value]) => !hidden.includes(value)) };
}
