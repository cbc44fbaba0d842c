// What a primary with an empty store tells the operator when the deployment exists and no primary of it is active.

const WAYS_OUT = [
  'If another primary has its data, start that one.',
  'If none has, stop this one and empty its --data.',
  'Then put back its old node.key (enough while JetStream has its data), or run "eapwarden restore BACKUP".',
  'Failing both, start a new cluster: give this primary a new --cluster-name, no old node.key and no one-time token,',
  'then restart each other node with that name, an empty --data and a join token.',
].join(' ');

export const NO_ACTIVE_PRIMARY = `this primary's store is empty, and no active primary of the existing deployment answers. ${WAYS_OUT}`;

export const NO_TOKEN = `this NATS has a deployment already; to be its standby, give --join-token. That needs an active primary. ${WAYS_OUT}`;
