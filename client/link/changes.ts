import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { Change, Partition } from '../../common/messages/protocol.js';

/** Where some bytes or pixels came from, as far as is known yet. */
export interface Provenance {
  url?: string;
  /** The URL as the worker's `key` option sees it. */
  key?: string;
  version?: string;
  partition?: Partition;
}

/** The images that one `evict` of a list or a prefix names. */
export type Selection = NonNullable<Extract<Change, { type: 'clear' }>['only']>;

/** Whatever happens to an image happens to all of its sized URLs, so they go by one name. */
export function originalUrl(url: string): string {
  return parseSizedUrl(url).original;
}

/** Whether, after this change, an image of this provenance may no longer be shown or stored. */
export function outdates(change: Change, image: Provenance): boolean {
  switch (change.type) {
    case 'evict':
      if (change.key === image.key) return true;
      return image.url !== undefined && originalUrl(image.url) === originalUrl(change.url);
    case 'clear':
      if (change.only) return isInPartition(image, change.partition) && selects(change.only, image);
      return change.partition === undefined || change.partition === (image.partition ?? null);
    case 'partition':
      return change.partition !== image.partition;
    case 'update':
    case 'gone':
      return change.key === image.key && change.oldVersion === image.version;
  }
}

/** The names of all images that a change can outdate. `undefined` if it can be any. */
export function namesConcerned(change: Change): string[] | undefined {
  if (change.type === 'partition') return undefined;
  if (change.type !== 'clear') return [change.key, originalUrl(change.url)];
  const { only } = change;
  return only && only.prefix === undefined ? [...namesIn(only)] : undefined;
}

/** A partition that is not known yet may be any, and dropping too much costs only a decode. */
function isInPartition(image: Provenance, partition: Partition | undefined): boolean {
  return partition === undefined || image.partition === undefined || image.partition === partition;
}

export function selects(selection: Selection, { url, key }: Provenance): boolean {
  const isSelected = (name: string): boolean => {
    if (selection.prefix !== undefined && name.startsWith(selection.prefix)) return true;
    return namesIn(selection).has(name);
  };
  if (url !== undefined && isSelected(originalUrl(url))) return true;
  return key !== undefined && isSelected(key);
}

/** A list is compared with every image in memory, so it is turned into a set only once. */
const nameSets = new WeakMap<Selection, ReadonlySet<string>>();

function namesIn(selection: Selection): ReadonlySet<string> {
  let names = nameSets.get(selection);
  if (!names) {
    const { urls = [], keys = [] } = selection;
    names = new Set([...urls.map(originalUrl), ...keys]);
    nameSets.set(selection, names);
  }
  return names;
}
