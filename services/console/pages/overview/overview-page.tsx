import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { GetLoginStatisticsResponse, LoginCount, LoginInterval } from '../../api/messages.ts';
import { useQuery } from '../../api/use-query.ts';
import { count, methodName, milliseconds, reasonName } from '../../ui/format.ts';
import { Card, Notice, Page, Tabs } from '../../ui/layout.tsx';
import { link, navigate, useAddress } from '../../ui/router.ts';
import { Empty, Loaded } from '../../ui/states.tsx';
import { Chart } from './chart.tsx';
import { ExpiringSoon, NodeHealth } from './health.tsx';

const PERIODS = { '1h': '1 hour', '6h': '6 hours', '24h': '24 hours', '7d': '7 days' };
const RANKS_SHOWN = 8;

function Figure(props: { label: string; value: string; note: string; href: string; tone?: string }): VNode {
  return (
    <a class={`card figure ${props.tone ?? ''}`} href={props.href}>
      <span class="muted">{props.label}</span> <strong>{props.value}</strong> <span class="muted">{props.note}</span>
    </a>
  );
}

interface RankingProps {
  counts: readonly LoginCount[];
  tone: string;
  empty: string;
  nameOf(name: string): string;
  hrefOf(name: string): string;
}

function Ranking({ counts, tone, empty, nameOf, hrefOf }: RankingProps): VNode {
  const most = counts[0]?.count;
  return most === undefined ? (
    <Empty>{empty}</Empty>
  ) : (
    <ul class={`ranking ${tone}`}>
      {counts.slice(0, RANKS_SHOWN).map(({ name, count: amount }) => (
        <li key={name}>
          <a href={hrefOf(name)}>
            <span>{nameOf(name)}</span> <span class="bar" style={{ width: `${(100 * amount) / most}%` }} />{' '}
            <span>{count(amount)}</span>
          </a>
        </li>
      ))}
    </ul>
  );
}

function Statistics({
  intervals,
  intervalSeconds,
  reasons,
  methods,
  durations,
  partial,
}: GetLoginStatisticsResponse): VNode {
  const rows = (filter: Record<string, string | number | undefined>): string =>
    link('/log', { ...filter, since: intervals[0]?.start });
  const totalOf = (read: (interval: LoginInterval) => number): number =>
    intervals.reduce((sum, each) => sum + read(each), 0);
  const total = totalOf(({ accepted, rejected, abandoned }) => accepted + rejected + abandoned);
  const times = intervals.map(({ start }) => Date.parse(start) / 1000);
  const outcomes = (
    [
      ['Accepted', 'accept', 'accepted', 'good'],
      ['Rejected', 'reject', 'rejected', 'bad'],
      ['Abandoned', 'abandoned', 'abandoned', 'warn'],
    ] as const
  ).map(([label, outcome, key, tone]) => ({
    label,
    outcome,
    tone,
    sum: totalOf((each) => each[key]),
    colour: `--${tone}-mark`,
    values: intervals.map((each) => each[key]),
  }));
  const openInterval = (index: number, minDurationMs?: number): void => {
    const since = intervals[index]?.start ?? '';
    navigate(
      link('/log', {
        since,
        until: new Date(Date.parse(since) + 1000 * intervalSeconds - 1).toISOString(),
        minDurationMs,
      }),
    );
  };

  return (
    <>
      {partial && <Notice>Logins from before the server's start are still being counted.</Notice>}
      <div class="figures">
        {outcomes.map(({ label, outcome, tone, sum }) => (
          <Figure
            key={label}
            label={label}
            tone={tone}
            value={count(sum)}
            note={total ? `${((100 * sum) / total).toFixed(1)}% of logins` : 'no logins'}
            href={rows({ outcome })}
          />
        ))}
        <Figure
          label="Slowest 5%"
          value={durations ? milliseconds(durations.p95Ms) : '–'}
          note={durations ? `median ${milliseconds(durations.medianMs)}` : 'no logins'}
          href={rows({ minDurationMs: durations?.p95Ms })}
        />
      </div>
      <div class="halves">
        <Card title="Logins">
          <Chart
            description={`Logins over time: ${outcomes.map(({ label, sum }) => `${sum} ${label.toLowerCase()}`).join(', ')}`}
            times={times}
            series={outcomes.toReversed()}
            stacked
            format={count}
            onPick={openInterval}
          />
        </Card>
        <Card title="Time to log in">
          <Chart
            description="The median and the 95th percentile of the time that logins took"
            times={times}
            series={[
              {
                label: 'Median',
                colour: '--accent',
                values: intervals.map((each) => each.durations?.medianMs ?? null),
              },
              {
                label: '95th percentile',
                colour: '--muted',
                values: intervals.map((each) => each.durations?.p95Ms ?? null),
              },
            ]}
            format={milliseconds}
            onPick={(index) => openInterval(index, intervals[index]?.durations?.p95Ms)}
          />
        </Card>
        <Card title="Top failure reasons">
          <Ranking
            counts={reasons}
            tone="bad"
            empty="No login failed in this period."
            nameOf={reasonName}
            hrefOf={(reason) => rows({ reason })}
          />
        </Card>
        <Card title="Methods">
          <Ranking
            counts={methods}
            tone=""
            empty="No login in this period. Point a network device at this server, or choose a longer period."
            nameOf={methodName}
            hrefOf={(method) => rows({ method })}
          />
        </Card>
      </div>
    </>
  );
}

export function OverviewPage(): VNode {
  const period = useAddress().searchParams.get('period') ?? '1h';
  // The server counts earlier logins only while it is being asked.
  const pause = ({ partial }: GetLoginStatisticsResponse): number => (partial ? 200 : 3000);
  const query = useQuery((options) => api.console.getLoginStatistics({ period }, options), [period], pause);
  return (
    <Page title="Overview" actions={<Tabs label="Period" parameter="period" tabs={PERIODS} />}>
      <Loaded query={query}>{(statistics) => <Statistics {...statistics} />}</Loaded>
      <div class="halves">
        <NodeHealth />
        <ExpiringSoon />
      </div>
    </Page>
  );
}
