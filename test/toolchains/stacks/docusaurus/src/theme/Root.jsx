import { useEffect } from 'react';

// Only so that the test can reach the control.
export default function Root({ children }) {
  useEffect(() => {
    const text = "import { images } from '/offline-image-cache/page.js'; window.images = images;";
    document.body.append(Object.assign(document.createElement('script'), { type: 'module', text }));
  }, []);
  return children;
}
