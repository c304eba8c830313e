import { ImageCacheError } from './errors.js';

export type Rule = readonly [expected: string, test: (value: unknown) => boolean];
export type Rules<T> = { readonly [Name in keyof T]-?: Rule };

const ofType = (type: string): Rule => [`a ${type}`, (value) => typeof value === type];
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export const aBoolean = ofType('boolean');
export const aFunction = ofType('function');
export const anObject: Rule = ['an object', isObject];
export const aName: Rule = ['a non-empty string', (value) => typeof value === 'string' && !!value];
export const anAmount: Rule = [
  'a number, 0 or more',
  (value) => typeof value === 'number' && value >= 0,
];
export const aPositive: Rule = [
  'a number above 0',
  (value) => typeof value === 'number' && value > 0,
];
export const aLength: Rule = [
  'a finite number above 0',
  (value) => Number.isFinite(value) && aPositive[1](value),
];
export const aPartition: Rule = [
  'a non-empty string or null',
  (value) => value === null || aName[1](value),
];

export function oneOf(...values: string[]): Rule {
  return [`one of ${values.join(', ')}`, (value) => values.includes(value as string)];
}

export function listOf([expected, test]: Rule): Rule {
  return [`an array, each item ${expected}`, (list) => Array.isArray(list) && list.every(test)];
}

/** The message leaves the value out, since it may be a secret. */
export function check(name: string, value: unknown, [expected, test]: Rule): void {
  if (!test(value)) throw new ImageCacheError('invalid', `${name} must be ${expected}.`);
}

/** Checks the fields that are set. An unknown name is most likely a typo, so it is an error. */
export function checkFields(name: string, fields: unknown, rules: Record<string, Rule>): void {
  check(name, fields, anObject);
  for (const [field, value] of Object.entries(fields as object)) {
    const rule: Rule = Object.hasOwn(rules, field)
      ? (rules[field] as Rule)
      : [`left out; the known names are ${Object.keys(rules).join(', ')}`, () => false];
    if (value !== undefined) check(`${name}.${field}`, value, rule);
  }
}

export const limitRules = { maxBytes: anAmount, maxEntries: anAmount };

/** Like spreading, except that an explicit `undefined` keeps the default. */
export function withDefaults<Defaults extends object, Given extends object>(
  defaults: Defaults,
  given: Given,
): Defaults & Given {
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...defaults, ...(Object.fromEntries(set) as Given) };
}

/** For the `store` option of a load, a prefetch or an album. */
export const storeRules = { memory: aBoolean, original: aBoolean, rendition: aBoolean };

/** A string is iterable too, but it is one URL. */
export function isList(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

export const aUrlList: Rule = ['a list of URLs', isList];
