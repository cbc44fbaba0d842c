import type { VNode } from 'preact';
import type { NodeInfo } from '../../api/messages.ts';
import { capitalise } from '../../ui/format.ts';
import { Badge, type Tone } from '../../ui/layout.tsx';

const TONES: Record<string, Tone> = {
  healthy: 'good',
  degraded: 'warn',
  replacing: 'warn',
  unready: 'bad',
  unreachable: 'bad',
};

export function HealthBadge({ node: { health } }: { node: NodeInfo }): VNode {
  return <Badge tone={TONES[health]}>{capitalise(health)}</Badge>;
}

export function roleOf({ role, active }: NodeInfo): string {
  return role === 'primary' ? `${active ? 'Active' : 'Standby'} primary` : capitalise(role);
}
