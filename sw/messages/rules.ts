// What the arguments of each call must be. Unknown fields pass, as they may come from a newer page.

import { isHttp } from '../../common/http/url.js';
import type { Size } from '../../common/image/fit.js';
import type { Args, Call, Op, Ticket } from '../../common/messages/protocol.js';
import {
  aBoolean,
  aLength,
  aName,
  anAmount,
  anObject,
  aPartition,
  aPositive,
  check,
  listOf,
  oneOf,
  type Rule,
} from '../../common/validate.js';

function optional([expected, test]: Rule): Rule {
  return [expected, (value) => value === undefined || test(value)];
}

const aString: Rule = ['a string', (value) => typeof value === 'string'];
const aUrl: Rule = [
  'an http(s) URL',
  (url) => typeof url === 'string' && isHttp(url) && URL.canParse(url),
];
const [, isLength] = aLength;
const aSize: Rule = [
  'a width and a height',
  (size) => isLength((size as Size | null)?.width) && isLength((size as Size).height),
];
const aHeader: Rule = [
  'a name and a value',
  (pair) =>
    Array.isArray(pair) && pair.length === 2 && pair.every((part) => typeof part === 'string'),
];

const [, isName] = aName;
const [, isPositive] = aPositive;
const aTicket: Rule = [
  'a client, its concurrency and a place',
  (value) => {
    const { clientId, concurrency, place = 1 } = (value ?? {}) as Partial<Ticket>;
    return isName(clientId) && isPositive(concurrency) && isPositive(place);
  },
];

const REQUEST = {
  url: aUrl,
  // The first release let a call leave these two out.
  headers: optional(listOf(aHeader)),
  credentials: optional(oneOf('omit', 'same-origin', 'include')),
};

const ONCE = { once: optional(aName) };

const RULES: { [O in Op]: { [Field in keyof Args<O>]-?: Rule } | Record<string, never> } = {
  hello: { lastRecall: optional(anAmount), tasks: optional(aBoolean) },
  done: { id: aName, result: ['anything', () => true] },
  names: { urls: listOf(aUrl) },
  needHeaders: { urls: listOf(aUrl) },
  lost: { ids: listOf(aName) },
  cancel: { id: aName },
  get: {
    ...REQUEST,
    want: oneOf('bytes', 'stored', 'news'),
    cache: optional(oneOf('default', 'reload', 'only-if-cached')),
    download: optional(aBoolean),
    ticket: optional(aTicket),
    box: optional(anObject),
    keep: optional(oneOf('original', 'entry', 'nothing')),
    pin: optional(aName),
    batch: optional(aName),
    priority: optional(oneOf('high', 'auto', 'low')),
    timeoutMs: optional(aPositive),
    partition: optional(aPartition),
    as: optional(oneOf('img', 'shown')),
    referrer: optional(aString),
    referrerPolicy: optional(aString),
  },
  preview: { ...REQUEST, partition: optional(aPartition) },
  addRendition: {
    entryId: aName,
    version: aName,
    natural: aSize,
    size: aSize,
    bytes: ['an ArrayBuffer', (bytes) => bytes instanceof ArrayBuffer],
  },
  discard: { entryId: aName, version: aName, rendition: aBoolean },
  status: { ...REQUEST, partition: optional(aPartition) },
  evict: { ...ONCE, url: aUrl },
  evictMany: {
    ...ONCE,
    urls: optional(listOf(aUrl)),
    prefix: optional(aName),
    partition: optional(aPartition),
  },
  invalidate: {
    url: optional(aUrl),
    urls: optional(listOf(aUrl)),
    prefix: optional(aName),
    partition: optional(aPartition),
  },
  put: {
    ...REQUEST,
    file: ['a Blob', (file) => file instanceof Blob],
    isSure: optional(aBoolean),
    pin: optional(aName),
    partition: optional(aPartition),
  },
  explain: { ...REQUEST, partition: optional(aPartition) },
  entries: {
    prefix: optional(aString),
    pin: optional(aName),
    partition: optional(aPartition),
    after: optional(aName),
  },
  clear: { ...ONCE, partition: optional(aPartition) },
  setPartition: {
    ...ONCE,
    partition: aPartition,
    afterUser: optional(aBoolean),
    unclaimed: optional(anObject),
  },
  setLimits: { maxBytes: optional(anAmount), maxEntries: optional(anAmount) },
  stats: {},
  queueStats: { clientId: aName },
  pins: {},
  unpin: { name: aName, partition: optional(aPartition) },
  unpinMany: { name: aName, urls: listOf(aUrl), partition: optional(aPartition) },
  clearUnpinned: { partition: optional(aPartition) },
  partitionStats: { partition: aPartition },
};

export function checkArguments({ op, args }: Call): void {
  check(`The arguments of ${op}`, args, anObject);
  const given: Record<string, unknown> = { ...args };
  for (const [field, rule] of Object.entries(RULES[op]))
    check(`${op}.${field}`, given[field], rule);
}
