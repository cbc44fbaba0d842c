import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Configuration, formatPath, KINDS } from '#config';
import { Code, Dictionary, decodePacket, encodeRequest } from '#radius';
import { textMatcher } from '#text';
import { certificateField, DeviceTable, deviceProblems, Policy, policyProblems, ssidOf } from './index.ts';

const SEEDED = { seed: 3580, numRuns: 1000 };
const secret = Buffer.from('a secret for these tests');
const dictionary = new Dictionary();
const campus = { name: 'campus', addresses: ['192.0.2.0/24'], secret: `${secret}`, groups: ['wireless'] };
const everyone = { name: 'everyone', permit: {} };
const certificate = {
  subject: 'CN=Alice,OU=Lab,OU=Staff,O=Example',
  issuer: 'CN=Example CA',
  serialNumber: '0A1B',
  subjectParts: Object.entries({ O: 'Example', CN: 'Alice', L: '', ST: 'Utah', serialNumber: '7' }).concat([
    ['OU', 'Staff'],
    ['OU', 'Lab'],
  ]),
  alternativeNames: [
    ['dns', 'pc.example.com'],
    ['1.3.6.1.4.1.311.20.2.3', 'alice@corp'],
  ],
};

function configure(sections) {
  const changes = Object.entries({ networkDevices: [campus], ...sections }).flatMap(([kind, values]) =>
    values.map((value, position) => ({ kind, name: value.name, value: KINDS[kind].schema.parse(value), position })),
  );
  return Configuration.empty.apply({ number: 1, snapshot: true, changes });
}

const service = (parts) => ({ name: 'main', protocols: { pap: {} }, rules: [everyone], ...parts });

function packetWith(values) {
  const attributes = Object.entries(values).map(([name, value]) => dictionary.compile(name, value)());
  return decodePacket(encodeRequest({ code: Code.accessRequest, identifier: 1, attributes }, secret));
}

const facts = {
  packet: packetWith({
    'User-Name': 'boss@guests.example',
    'Called-Station-Id': '02-00-00-00-00-FF:Campus WiFi',
    'Calling-Station-Id': '0200.0000.000a',
    'NAS-Port-Type': '19',
    'NAS-IP-Address': '192.0.2.7',
    'NAS-IPv6-Address': '2001:db8::7',
    'Tunnel-Private-Group-Id:1': '30',
    'Cisco-AVPair': 'audit-session-id=1',
    Class: 'gold',
  }),
  device: campus,
  identity: 'Alice',
  groups: ['Staff', 'lab'],
  machine: false,
  method: 'peap',
  innerMethod: 'eapTls',
  certificate,
};

function decide(rules, changed = {}) {
  const configuration = configure({ accessServices: [service({ rules })] });
  return new Policy(configuration).decide(configuration.get('accessServices', 'main'), { ...facts, ...changed });
}

function holds(when, changed) {
  const { permit, rule } = decide([{ name: 'tested', when, permit: {} }], changed);
  expect(rule).toBe(permit ? 'tested' : undefined);
  return permit;
}

describe('conditions', () => {
  it.each([
    ['identity', 'aLICE', 'alic'],
    ['identity', 'a*e', 'a*l'],
    ['group', ['guests', 'staff'], ['guests']],
    ['machine', false, true],
    ['method', 'PEAP', 'eap*'],
    ['innerMethod', 'eapTls', 'pap'],
    ['device', 'camp*', 'lab'],
    ['deviceGroup', 'Wireless', 'wired'],
    ['ssid', 'campus wifi', 'campus'],
    ['radius.User-Name', 'alice', 'boss*'],
    ['radius.nas-port-type', 'Wireless-802.11', 'Ethernet'],
    ['radius.NAS-Port-Type', 19, 15],
    ['radius.NAS-Port-Type', 'wireless*', 'ISDN*'],
    ['radius.NAS-IP-Address', '192.0.2.0/29', '192.0.2.0/30'],
    ['radius.NAS-IP-Address', '192.0.*', '::/0'],
    ['radius.NAS-IPv6-Address', '2001:DB8:0::7', '2001:db8::8'],
    ['radius.Calling-Station-Id', '02:00:00:00:00:0A', '02:00:00:00:00:0B'],
    ['radius.Calling-Station-Id', '02:00:00:*', '02:00:01:*'],
    ['radius.Tunnel-Private-Group-Id', 30, 3],
    ['radius.Cisco-AVPair', 'audit-*', 'ssid=*'],
    ['radius.Class', '0x676f6c64', 'silver'],
    ['certificate.organizationalUnit', 'lab', 'Example'],
    ['certificate.serialNumber', '00:0a:1b', '1b'],
    ['certificate.san', '*@corp', '*@example.com'],
    ['any', [{ group: 'guests' }, { ssid: '*' }], [{ group: 'guests' }, { group: 'lab', machine: true }]],
    ['not', { group: 'guests' }, { group: 'lab' }],
  ])('%s holds for %j, and not for %j', (attribute, matching, other) => {
    expect(holds({ [attribute]: matching })).toBe(true);
    expect(holds({ [attribute]: other })).toBe(false);
  });

  it('matches nothing that is absent, even with a wildcard', () => {
    expect(holds({ 'certificate.commonName': '*' }, { certificate: undefined })).toBe(false);
    expect(holds({ innerMethod: '*' }, { innerMethod: undefined })).toBe(false);
    expect(holds({ 'radius.NAS-Identifier': '*' })).toBe(false);
  });

  it('takes any spelling of a MAC for the identity of a bypass', () => {
    expect(holds({ identity: '0200.0000.000a' }, { method: 'mab', identity: '02-00-00-00-00-0A' })).toBe(true);
    expect(holds({ identity: '02-*' }, { identity: '020000000001' })).toBe(false);
  });

  it('gives the outer identity no way in through another name for User-Name', () => {
    const rules = [{ name: 'boss', when: { 'radius.Login-Name': 'boss*' }, permit: {} }];
    const dictionaries = [{ name: 'alias', file: 'ATTRIBUTE Login-Name 1 string' }];
    const policy = new Policy(configure({ dictionaries, accessServices: [service({ rules })] }));
    expect(policy.decide(policy.selectService(facts), facts)).toEqual({ permit: false, rule: undefined });
  });

  it('matches wildcards as a regular expression would', () => {
    const text = (...letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
    const property = fc.property(text('a', 'B', '*'), text('A', 'b'), (pattern, candidate) => {
      return (
        textMatcher([pattern])(candidate) === new RegExp(`^${pattern.replaceAll('*', '.*')}$`, 'i').test(candidate)
      );
    });
    fc.assert(property, SEEDED);
    expect(textMatcher([`${'*a'.repeat(100)}*b*`])('a'.repeat(250))).toBe(false);
    expect(textMatcher(['ΟΔΟΣ*'])('οδοσα')).toBe(true);
  });
});

describe('decisions', () => {
  it('follow the first rule that matches', () => {
    const rules = [{ name: 'guests', when: { group: 'guests' }, permit: {} }, { name: 'no', deny: true }, everyone];
    expect(decide(rules)).toEqual({ permit: false, rule: 'no' });
  });

  it('give the VLAN and the attributes in order', () => {
    const attributes = { 'Session-Timeout': 3600, 'Cisco-AVPair': ['a=1', 'b=2'] };
    const decision = decide([{ name: 'staff', permit: { vlan: 20, attributes } }]);
    expect(decision).toMatchObject({ permit: true, rule: 'staff', vlan: '20' });
    expect(dictionary.describe(decision.attributes(facts.packet, secret)).map(Object.values)).toEqual([
      ['Tunnel-Type', 'VLAN'],
      ['Tunnel-Medium-Type', 'IEEE-802'],
      ['Tunnel-Private-Group-Id', '20'],
      ['Session-Timeout', '3600'],
      ['Cisco-AVPair', 'a=1'],
      ['Cisco-AVPair', 'b=2'],
    ]);
  });

  it('refuse at a faulty rule or service instead of passing over it', () => {
    expect(decide([{ name: 'typo', when: { gruop: 'x' }, deny: true }, everyone]).permit).toBe(false);
    expect(decide([{ name: 'bad', permit: { attributes: { State: 'x' } } }, everyone]).permit).toBe(false);
    const accessServices = [service({ when: { identity: 'x' } }), service({ name: 'rest' })];
    expect(new Policy(configure({ accessServices })).selectService(facts)).toBeUndefined();
  });

  it('pick the first service that matches, by the claimed name if asked', () => {
    const accessServices = [
      service({ name: 'wired', when: { 'radius.NAS-Port-Type': 'Ethernet' } }),
      service({ name: 'guests', when: { 'radius.User-Name': '*@guests.example' } }),
    ];
    const policy = new Policy(configure({ accessServices }));
    expect(policy.selectService(facts).name).toBe('guests');
    expect(policy.selectService({ device: campus, packet: packetWith({}) })).toBeUndefined();
  });
});

describe('problems', () => {
  const summary = ({ severity, path, message, fix }) => `${severity} ${formatPath(path)}: ${message}; ${fix}`;
  const when = (condition) => ({ rules: [{ ...everyone, when: condition }] });
  const permit = (attributes, vlan) => ({ rules: [{ name: 'a', permit: { attributes, vlan } }] });

  it.each([
    [when({ gruop: 'x' }), /^error rules\[0\].when.gruop: .*did you mean "group"/],
    [when({ commonName: 'x' }), /did you mean "certificate.commonName"/],
    [when({ 'NAS-Port': 1 }), /did you mean "radius.NAS-Port"/],
    [when({ not: { 'radius.NAS-Prot': 1 } }), /^error rules\[0\].when.not.*did you mean "NAS-Port"/],
    [when({ any: [{ method: ['peap', 'paep'] }] }), /^error rules\[0\].when.any\[0\].method\[1\]: "paep"/],
    [when({ machine: 'yes' }), /^error .*not one of true, false/],
    [when({ 'radius.NAS-Port-Type': 'Wifi' }), /^error .*one of: .*Wireless-802.11/],
    [when({ 'radius.User-Password': 'x' }), /^error .*carries credentials/],
    [when({ not: {} }), /^error .*never holds/],
    [when({ deviceGroup: 'wireles' }), /^warning .*did you mean "wireless"/],
    [{ when: { group: 'staff' } }, /^error when.group: .*not known yet/],
    [permit({ 'Sesion-Timeout': 1 }), /^error .*did you mean "Session-Timeout"/],
    [permit({ 'Aruba-User-Role': 'x' }), /^error .*under "dictionaries"/],
    [permit({ 'Idle-Timeout': [1, 2] }), /^warning .*only one Idle-Timeout/],
    [permit({ 'NAS-Port': 1 }), /^warning .*allows no NAS-Port/],
    [permit({ 'Acct-Interim-Interval': 59 }), /^warning .*below 60 seconds/],
    [permit({ 'Idle-Timeout': [1, 1.5] }), /^error .*Idle-Timeout\[1\]: "1.5" is not a value/],
    [permit({ Class: 2 ** 60 }), /^error .*put it in quotes/],
    [permit({ 'EAP-Message': 'x' }), /^error .*belongs to the protocol/],
    [permit({ 'MS-MPPE-Recv-Key': 'x' }), /^error .*belongs to the protocol/],
    [permit({ 'User-Name': 'x' }), /^error .*sendUserName: false/],
    [permit({ 'Tunnel-Type': 'VLAN' }, 20), /^error .*"vlan" already sets/],
    [permit({}, '5000'), /^error .*not a VLAN number/],
    [permit({ Class: Array(13).fill('x'.repeat(250)) }), /^error .*room for 3200/],
    [permit({ Class: Array(5).fill('x'.repeat(250)) }), /^warning .*fragment/],
    [{ rules: [] }, /^warning rules: no rule permits/],
    [{ rules: [everyone, { name: 'late', deny: true }] }, /^warning rules\[1\]: .*never reached/],
    [{ rules: [...when({ group: 'a' }).rules, everyone] }, /^error rules\[1\].name: two rules/],
  ])('case %# is reported', (parts, expected) => {
    const problems = policyProblems(configure({ accessServices: [service(parts)] }));
    expect(problems.map(summary)).toEqual([expect.stringMatching(expected)]);
  });

  it('finds a service behind a wider one, and not one behind a narrower one', () => {
    const [wide, narrow] = [service({ when: { ssid: 'a' } }), service({ name: 'b', when: { ssid: 'a', device: '*' } })];
    expect(policyProblems(configure({ accessServices: [wide, narrow] }))).toMatchObject([{ name: 'b' }]);
    expect(policyProblems(configure({ accessServices: [narrow, wide] }))).toEqual([]);
  });

  it('names the line of a bad dictionary', () => {
    expect(policyProblems(configure({ dictionaries: [{ name: 'acme', file: '\nVENDOR Acme' }] }))).toMatchObject([
      { kind: 'dictionaries', name: 'acme', severity: 'error', message: expect.stringMatching(/^line 2 /) },
    ]);
  });

  it.each([
    [{ addresses: ['::ffff:192.0.2.0/120'] }, /^error addresses\[0\]: 192.0.2.0\/24 also belongs to .*"campus"/],
    [{ addresses: ['10.0.0.1', '10.0.0.1/32'] }, /^warning addresses\[1\]: .*twice/],
    [{ addresses: ['10.0.0.1/8'] }, /^warning .*all of 10.0.0.0\/8/],
    [{ secret: 'short' }, /^warning secret: (?!.*short)/],
    [{ previousSecret: campus.secret }, /^warning previousSecret/],
  ])('a device with %j', (parts, expected) => {
    const networkDevices = [campus, { ...campus, name: 'other', addresses: ['10.9.9.9'], ...parts }];
    expect(deviceProblems(configure({ networkDevices })).map(summary)).toEqual([expect.stringMatching(expected)]);
  });
});

it.each([
  ['192.0.2.1', 'wide'],
  ['192.0.2.129', 'narrow'],
  ['::ffff:192.0.2.130', 'host'],
  ['2001:db8:8000::1', 'narrow'],
  ['2001:db8::1', 'wide'],
  ['fe80::1%eth0', 'host'],
  ['2001:db9::1', 'any6'],
  ['192.0.3.1', undefined],
  ['::ffff:192.0.3.1', undefined],
  ['nonsense', undefined],
])('the sender %s is the device %s', (address, name) => {
  const table = new DeviceTable([
    { name: 'any6', addresses: ['::/0'] },
    { name: 'host', addresses: ['192.0.2.130', 'fe80::1'] },
    { name: 'wide', addresses: ['192.0.2.0/24', '2001:db8::/32'] },
    { name: 'narrow', addresses: ['192.0.2.128/25', '2001:db8:8000::/33'] },
  ]);
  expect([table.find(address)?.name, table.find(address)?.name]).toEqual([name, name]);
});

it.each([
  [{ 'Called-Station-Id': '02:00:00:00:00:01:a:b' }, 'a:b'],
  [{ 'Called-Station-Id': '020000000001:lab' }, 'lab'],
  [{ 'Called-Station-Id': '0200.0000.0001:lab' }, 'lab'],
  [{ 'Called-Station-Id': 'hall-ap:lab', 'NAS-Port-Type': '19' }, 'lab'],
  [{ 'Called-Station-Id': '02:00:00:00:00:01', 'Cisco-AVPair': 'ssid=lab' }, 'lab'],
  [{ 'Called-Station-Id': '02:00:00:00:00:01', 'NAS-Port-Type': '19' }, undefined],
  [{ 'Called-Station-Id': 'switch:1', 'NAS-Port-Type': '15' }, undefined],
])('the SSID of %j is %s', (values, ssid) => {
  expect(ssidOf(packetWith(values))).toBe(ssid);
});

it.each([
  ['state', ['Utah']],
  ['locality', []],
  ['subjectSerialNumber', ['7']],
  ['organizationalUnit', ['Staff', 'Lab']],
  ['sanDns', ['pc.example.com']],
  ['sanOtherName', ['alice@corp']],
  ['sanEmail', []],
])("a certificate's %s is %j", (field, values) => {
  expect(certificateField(certificate, field)).toEqual(values);
});
