// Scenarios that have shown a difference, on release 0.3 or since.
export const FOUND = {};
