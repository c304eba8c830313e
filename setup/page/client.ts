// The rest of the API, which `init` writes beside the page script.

export * from '../../client/element/index.js';
export * from '../../client/index.js';
export * from '../../url/index.js';
