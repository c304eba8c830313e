export { type ErrorCode, ImageCacheError } from '../common/errors.js';
