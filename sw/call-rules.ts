import type { Size } from '../common/fit.js';
import type { Args, Call, Op } from '../common/messages.js';
import { isHttp } from '../common/url.js';
import {
  aBoolean,
  aLength,
  aName,
  anObject,
  aPartition,
  aPositive,
  check,
  limitRules,
  listOf,
  oneOf,
  type Rule,
} from '../common/validate.js';

const aSize: Rule = [
  'a width and a height',
  (size) => aLength[1]((size as Size)?.width) && aLength[1]((size as Size).height),
];

/** A name means the same in every call. `Request` checks `headers` and `credentials`. */
const FIELDS: Record<string, Rule> = {
  ...limitRules,
  id: aName,
  ids: listOf(aName),
  name: aName,
  url: ['an http(s) URL', (url) => typeof url === 'string' && isHttp(url) && URL.canParse(url)],
  want: oneOf('bytes', 'stored', 'news'),
  cache: oneOf('default', 'reload', 'only-if-cached'),
  download: aBoolean,
  box: anObject,
  keep: oneOf('original', 'entry', 'nothing'),
  pin: aName,
  priority: oneOf('high', 'auto', 'low'),
  timeoutMs: aPositive,
  partition: aPartition,
  as: oneOf('img', 'shown'),
  entryId: aName,
  version: aName,
  natural: aSize,
  size: aSize,
  bytes: ['an ArrayBuffer', (bytes) => bytes instanceof ArrayBuffer],
  rendition: aBoolean,
};

const REQUIRED: { [O in Op]?: (keyof Args<O>)[] } = {
  lost: ['ids'],
  cancel: ['id'],
  get: ['url', 'want'],
  status: ['url'],
  addRendition: ['entryId', 'version', 'natural', 'size', 'bytes'],
  discard: ['entryId', 'version', 'rendition'],
  evict: ['url'],
  setPartition: ['partition'],
  unpin: ['name'],
};

/** Unknown fields pass, as they may come from a newer page. */
export function checkArguments({ op, args }: Call): void {
  check(`The arguments of ${op}`, args, anObject);
  for (const [name, rule] of Object.entries(FIELDS)) {
    const value = args[name as never];
    if (value !== undefined || REQUIRED[op]?.includes(name as never))
      check(`${op}.${name}`, value, rule);
  }
}
