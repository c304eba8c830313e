// What the arguments of the frozen calls must be, since any version may send those.

import { isHttp } from '../../common/http/url.js';
import type { Call } from '../../common/messages/protocol.js';
import type { FrozenOp } from '../../common/messages/versions.js';
import { aName, anObject, aPartition, check, listOf, type Rule } from '../../common/validate.js';

function optional([expected, test]: Rule): Rule {
  return [expected, (value) => value === undefined || test(value)];
}

const aUrl: Rule = [
  'an http(s) URL',
  (url) => typeof url === 'string' && isHttp(url) && URL.canParse(url),
];
const partition = optional(aPartition);

const RULES: Record<FrozenOp, Record<string, Rule>> = {
  hello: {},
  lost: { ids: listOf(aName) },
  done: { id: aName },
  evict: { url: aUrl },
  evictMany: { urls: optional(listOf(aUrl)), prefix: optional(aName), partition },
  clear: { partition },
  clearUnpinned: { partition },
  setPartition: { partition: aPartition },
};

/** Unknown fields pass, as they may come from a newer page. */
export function checkArguments(op: FrozenOp, args: Call['args']): void {
  check(`The arguments of ${op}`, args, anObject);
  const given: Record<string, unknown> = { ...args };
  for (const [field, rule] of Object.entries(RULES[op]))
    check(`${op}.${field}`, given[field], rule);
}
