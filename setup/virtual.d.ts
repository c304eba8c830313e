declare module 'virtual:offline-image-cache' {
  /** The control that the Vite plugin starts on every page. */
  export const images: import('offline-image-cache/control').ImageControl;
}
