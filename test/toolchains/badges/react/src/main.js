import { images } from 'virtual:offline-image-cache';
import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import { Badge } from './Badge';

const root = createRoot(document.getElementById('app'));
Object.assign(window, { images, show: (url) => root.render(url && createElement(Badge, { url })) });
