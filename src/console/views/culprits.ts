/** The findings that no single event gives: the actor, or the message type, that differs from its like. */
import type { Attributes } from '@opentelemetry/api';
import type { GroupOutlier } from '../../telemetry/metrics/hot/hot-series.js';
import { registry } from '../../telemetry/metrics/registry.js';
import type { Finding } from '../api.js';
import { groupKey, splitKey, type TypeTotals } from '../tally.js';
import { count, duration, MOST_OF_A_KIND } from '../wording.js';

/** A type is slow from this mean on, in milliseconds, if that is this many times the mean of its group's other types. */
const SLOW = { least: 100, factor: 10 };
/** A type is failing from this many failures and this share on, if that is this many times the share of the other types. */
const FAILING = { least: 3, share: 0.2, factor: 10 };

export interface Suspicion {
  /** The same for as long as it is about the same thing. */
  readonly key: string;
  readonly finding: Finding;
  /** How bad it is, where that can be said. It is compared only between findings with the same key and title. */
  readonly size?: number;
  /** Whether a span with these attributes shows it. */
  readonly shownBy?: (attributes: Attributes) => boolean;
  /** Has the next trace that shows it kept, where nothing else would keep one. */
  readonly askForTrace?: () => void;
}

function textsOf({ place: { path }, figures, measure, usual, labels }: GroupOutlier): [title: string, detail: string] {
  const others = `The others in ${labels.actor_group}`;
  const mean = usual.toLocaleString('en', { maximumFractionDigits: 1 });
  const messages = count(figures.messages, 'message');
  if (measure === 'messages')
    return [
      'An actor is hot',
      `${path} handled ${messages} in about a minute. ${others} that were at work handled ${mean} each.`,
    ];
  if (measure === 'time') {
    const detail = `${path} spent ${duration(figures.time)} on ${messages} in about a minute.`;
    return ['An actor is slow', `${detail} ${others} that were at work spent ${duration(usual)} each.`];
  }
  return [
    'One mailbox stands out',
    `${path} had ${count(figures.mailbox, 'message')} waiting. ${others} had ${mean} each.`,
  ];
}

export function outlyingActors(): Suspicion[] {
  return registry.systemStores.flatMap((store) =>
    store
      .outliers()
      .slice(0, MOST_OF_A_KIND)
      .map((outlier): Suspicion => {
        const [system, path] = [store.name, outlier.place.path];
        const [title, detail] = textsOf(outlier);
        return {
          key: `outlier ${system}${path}`,
          finding: { severity: 'warning', title, detail, actor: { system, path } },
          size: outlier.figures[outlier.measure],
          shownBy: (attributes) => attributes['actor.path'] === path && attributes['actor.system'] === system,
        };
      }),
  );
}

type Sums = Record<'messages' | 'time' | 'failures', number>;

function sumsBy(
  totals: TypeTotals[],
  keyOf: (totals: TypeTotals) => string,
): Map<string, Sums & { first: TypeTotals }> {
  const sums = new Map<string, Sums & { first: TypeTotals }>();
  for (const one of totals) {
    if (one.messages === 0) continue;
    const sum = sums.get(keyOf(one)) ?? { messages: 0, time: 0, failures: 0, first: one };
    for (const field of ['messages', 'time', 'failures'] as const) sum[field] += one[field];
    sum.time -= one.blocked;
    sums.set(keyOf(one), sum);
  }
  return sums;
}

/** `totals` are those of a short period. */
export function outlyingTypes(totals: TypeTotals[]): Suspicion[] {
  const groups = sumsBy(totals, ({ labels }) => groupKey(labels));
  const suspicions = [...sumsBy(totals, ({ labels, type }) => `${groupKey(labels)} ${type}`)].flatMap(([key, own]) => {
    const { labels, type } = own.first;
    const all = groups.get(groupKey(labels))!;
    const others = all.messages - own.messages;
    if (others === 0) return [];
    const { system, group } = splitKey(groupKey(labels));
    const [mean, usual] = [own.time / own.messages, (all.time - own.time) / others];
    const [share, usualShare] = [own.failures / own.messages, (all.failures - own.failures) / others];
    const ofType = (it: Attributes): boolean =>
      it['actor.message.type'] === type && it['actor.group'] === group && it['actor.system'] === system;
    const about = (title: string, detail: string, shownBy = ofType): Suspicion => ({
      key: `${title} ${key}`,
      finding: { severity: 'warning', title, detail },
      shownBy,
    });
    const found: Suspicion[] = [];
    if (mean >= Math.max(SLOW.least, SLOW.factor * usual))
      found.push({
        ...about(
          'A message type is slow',
          `${type} took ${duration(mean)} on average in ${group}, and the other types ${duration(usual)}.`,
        ),
        size: mean,
        askForTrace: () =>
          registry.systemStores.find(({ name }) => name === system)?.wantExample(group, type, mean / 2),
      });
    if (own.failures >= FAILING.least && share >= Math.max(FAILING.share, FAILING.factor * usualShare)) {
      const detail = `${own.failures.toLocaleString('en')} of ${count(own.messages, 'message')} of the type ${type} failed in ${group}.`;
      found.push(about('A message type fails', detail, (it) => ofType(it) && 'error.type' in it));
    }
    return found;
  });
  return suspicions.slice(0, 2 * MOST_OF_A_KIND);
}
