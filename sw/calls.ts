// What each of a client's calls does.
import type { RouteMatchCallback } from 'workbox-core';
import { ImageCacheError } from '../common/errors.js';
import type { Args, Op, Report, Result } from '../common/messages.js';
import { clear, evict, setPartition } from './changes.js';
import { askFor, type Door, get } from './get.js';
import { slotOf } from './keys.js';
import { variants } from './store/find.js';
import { listPins, unpin } from './store/pins.js';
import { addRendition } from './store/put.js';
import { discard } from './store/remove.js';
import { setLimits, stats } from './store/stats.js';
import { type Parts, planTrip } from './trip.js';

interface Caller extends Door {
  event: ExtendableEvent;
  /** The calls that are being answered, by id. */
  running: Map<string, AbortController>;
  tell(report: Report): void;
}

type Handlers = {
  [O in Op]?: (args: Args<O>, caller: Caller) => Result<O> | Promise<Result<O>>;
};

export function handlersFor(parts: Parts, match: RouteMatchCallback): Handlers {
  const { store } = parts;
  const hello = async (): Promise<Result<'hello'>> => ({
    partition: await store.soon(store.partition()),
  });
  return {
    hello,
    lost: ({ ids }, { running }) => ids.filter((id) => !running.has(id)),
    cancel: ({ id }, { running }) => running.get(id)?.abort(),
    get: async (args, caller) => {
      const ask = askFor(args, caller);
      if (args.as === 'shown') {
        const url = new URL(args.url);
        const sameOrigin = url.origin === location.origin;
        if (!match({ url, sameOrigin, request: ask.request, event: caller.event })) {
          throw new ImageCacheError('not-cached', 'The match option leaves it out.', args);
        }
      }
      const trip = await planTrip(parts, ask);
      // A page that missed a change of partition would never store anything again. We ask anew,
      // since it may have changed once more while the trip waited for its headers.
      if (![undefined, trip.key.partition].includes(trip.current)) caller.tell(await hello());
      return get(trip);
    },
    status: async (args, caller) => {
      const { key } = await planTrip(parts, askFor(args, caller));
      const pending = parts.downloads.shared.isRunning(slotOf(key));
      const entries = await variants(store, key);
      const stored = entries.some((entry) => entry.original || entry.renditions.length);
      return { stored, pinned: entries.some((entry) => entry.pins.length), pending };
    },
    addRendition: (args) => addRendition(store, args),
    discard: (damage) => discard(store, damage),
    evict: ({ url }) => evict(parts, url),
    clear: ({ partition }) => clear(parts, partition),
    setPartition: ({ partition }) => setPartition(parts, partition),
    setLimits: (limits) => setLimits(store, limits),
    stats: () => stats(store),
    pins: () => listPins(store),
    unpin: ({ name }) => unpin(store, name),
  };
}
