/** The worker's options that a scenario may turn on, as source. */
export const OPTIONS = {
  partition: "async () => (await fetch('/me')).json()",
  maxAgeSeconds: '3600',
  sizeOf: '() => ({ width: 4 })',
};

export const sourceOf = (names) => `{ ${names.map((name) => `${name}: ${OPTIONS[name]}`)} }`;
