/** Sets a key as the map's newest. If that makes too many, gives the value that had to go. */
export function setBounded<Key, Value>(
  map: Map<Key, Value>,
  key: Key,
  value: Value,
  max: number,
): Value | undefined {
  map.delete(key);
  map.set(key, value);
  if (map.size <= max) return undefined;
  const [oldestKey, oldest] = map.entries().next().value as [Key, Value];
  map.delete(oldestKey);
  return oldest;
}
