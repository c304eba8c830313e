declare module 'virtual:offline-image-cache' {
  /** The client that the Vite plugin starts on every page. */
  export const images: import('offline-image-cache').ImageClient;
}
