// Which downloads may run. It is a pure function of those that are running and those that wait.

/** From the most urgent down. The last two are not on screen, and use the link when it is free. */
export const TIER = { high: 0, visible: 1, offscreen: 2, low: 3 } as const;

export interface Standing {
  tier: (typeof TIER)[keyof typeof TIER];
  /** In reading order. */
  position: number;
  /** In the order of asking. */
  place: number;
  pageId: string;
  /** Its client's limit on downloads at once, whatever their size. An `<img>` has none. */
  concurrency: number | undefined;
}

export interface QueuedDownload {
  rank: Standing;
  running: unknown;
  /** Its bytes are flowing and are many, or that is expected. Nothing else needs to take turns. */
  needsLink: boolean;
  /** It could be cut, and go on later from where it was. */
  isResumable: boolean;
}

/** Enough to fill the link during one's round trip, and few enough for each to end soon. */
const AT_ONCE = 3;
/** Over HTTP/1.1 a browser has six for a host. */
const CONNECTIONS = 6;

export function schedule<T extends QueuedDownload>(all: T[]): { start: T[]; interrupt: T[] } {
  const isScreenWaiting = all.some((each) => isOnScreen(each) && each.needsLink);
  const mustYield = (each: T): boolean => isScreenWaiting && !isOnScreen(each);
  const running = all.filter((each) => each.running);
  const waiting = all.filter((each) => !each.running && !mustYield(each));

  const counts = { onLink: 0, low: 0, byPage: new Map<string, number>() };
  const count = (each: T): void => {
    const { tier, pageId, concurrency } = each.rank;
    // One that cannot be cut must not hold up those on screen.
    if (each.needsLink && !mustYield(each)) counts.onLink++;
    if (tier === TIER.low) counts.low++;
    if (concurrency) counts.byPage.set(pageId, (counts.byPage.get(pageId) ?? 0) + 1);
  };
  const fits = ({ needsLink, rank: { tier, pageId, concurrency = Infinity } }: T): boolean =>
    !(needsLink && counts.onLink >= AT_ONCE) &&
    (counts.byPage.get(pageId) ?? 0) < concurrency &&
    // Work in the background leaves a connection for the app.
    !(tier === TIER.low && counts.low >= Math.max(concurrency, CONNECTIONS) - 1);

  const start: T[] = [];
  running.forEach(count);
  for (const next of waiting.sort((a, b) => byUrgency(a.rank, b.rank))) {
    if (!fits(next)) continue;
    count(next);
    start.push(next);
  }
  const interrupt = running.filter((each) => mustYield(each) && each.needsLink && each.isResumable);
  return { start, interrupt };
}

function isOnScreen({ rank }: QueuedDownload): boolean {
  return rank.tier <= TIER.visible;
}

export function byUrgency(a: Standing, b: Standing): number {
  return a.tier - b.tier || a.position - b.position || a.place - b.place;
}
