import { useEffect } from 'react';

// Only so that the test can reach the control.
export default function Root({ children }) {
  useEffect(() => {
    import(/* webpackIgnore: true */ '/offline-image-cache/page.js').then(({ images }) => {
      window.images = images;
    });
  }, []);
  return children;
}
