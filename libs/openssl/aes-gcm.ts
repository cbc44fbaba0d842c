import { native } from './binding.ts';

type Crypt = (
  output: Uint8Array,
  key: Uint8Array,
  nonce: Uint8Array,
  associatedData: Uint8Array,
  input: Uint8Array,
  tag: Uint8Array,
) => boolean;

/** AES-256-GCM. Sealing fills in `tag`. Opening gives false if it is wrong, and then `output` must not be used. */
export const { sealAesGcm, openAesGcm } = native<Record<'sealAesGcm' | 'openAesGcm', Crypt>>();
