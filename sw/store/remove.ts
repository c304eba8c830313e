// The edits that take from the store on request.
import type { Damage, Partition, Selection } from '../../common/messages/protocol.js';
import { idsUnder, urlPrefix } from '../policy/keys.js';
import type { Ledger } from './ledger.js';
import { inPages, PAGE_SIZE, pagesOf } from './scan.js';
import { type Entry, startingWith } from './schema.js';

export interface Removal {
  /** Whether anything went. */
  any: boolean;
  /** The ids of those that went as members of a family. */
  members: string[];
}

/** Removes images with their families, from one partition or, with `undefined`, from all. */
export async function removeSelection(
  ledger: Ledger,
  { urls = [], prefix }: Selection,
  partition: Partition | undefined,
): Promise<Removal> {
  const { entries } = ledger;
  const removal: Removal = { any: false, members: [] };
  const remove = (found: Entry[]): Entry[] => {
    const chosen = found.filter((each) => partition === undefined || each.partition === partition);
    for (const entry of chosen) ledger.removeEntry(entry);
    removal.any ||= chosen.length > 0;
    return chosen;
  };
  const removeMembers = (found: Entry[]): void => {
    for (const { id } of remove(found)) removal.members.push(id);
  };

  for (const some of inPages([...new Set(urls)])) {
    const own = await Promise.all(some.map((url) => entries.getAll(startingWith(urlPrefix(url)))));
    remove(own.flat());
    const families = await Promise.all(some.map((url) => entries.index('source').getAll(url)));
    removeMembers(families.flat());
  }
  if (prefix !== undefined) {
    for await (const page of pagesOf(entries, idsUnder(prefix))) remove(page);
    for (const ids of inPages(await entries.index('source').getAllKeys(startingWith(prefix)))) {
      const members = await Promise.all(ids.map((id) => entries.get(id)));
      removeMembers(members.filter((member) => member !== undefined));
    }
  }
  return removal;
}

/** Gives whether anything went. */
export async function removePartition(ledger: Ledger, partition: Partition): Promise<boolean> {
  if (partition === null) return removeNobodys(ledger);
  for (let any = false; ; any = true) {
    const page = await ledger.entries.index('partition').getAll(partition, PAGE_SIZE);
    if (page.length === 0) return any;
    for (const entry of page) ledger.removeEntry(entry);
  }
}

/** An index cannot hold `null`, so this takes a scan, up to the last of them. */
async function removeNobodys(ledger: Ledger): Promise<boolean> {
  if (ledger.totals.nobodysEntries === 0) return false;
  for await (const page of pagesOf(ledger.entries, '')) {
    for (const entry of page) if (entry.partition === null) ledger.removeEntry(entry);
    if (ledger.totals.nobodysEntries === 0) break;
  }
  return true;
}

/** Removes an entry unless another version has taken its place. Gives whether it did. */
export async function removeVersion(ledger: Ledger, { id, version }: Entry): Promise<boolean> {
  const entry = await ledger.entries.get(id);
  if (entry?.version !== version) return false;
  ledger.removeEntry(entry);
  return true;
}

/** Drops damaged bytes. The entry stays, with its pins, for the next download to refill. */
export async function discard(ledger: Ledger, damage: Damage): Promise<boolean> {
  const old = await ledger.entries.get(damage.entryId);
  if (old?.version !== damage.version) return false;
  if (damage.rendition) {
    for (const rendition of old.renditions) ledger.removeBody(old.id, rendition);
    ledger.writeEntry({ ...old, renditions: [] }, old);
  } else {
    ledger.removeBody(old.id);
    ledger.writeEntry({ ...old, original: false }, old);
  }
  return true;
}
