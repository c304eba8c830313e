// Bytes to smaller bytes. It knows no request and no store.
export { canResize } from './resizable.js';
export { type Resized, type ResizeRequest, Resizer } from './resizer.js';
