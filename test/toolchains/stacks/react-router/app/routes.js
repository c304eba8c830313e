export default [{ path: 'albums?/:id?', file: 'album.jsx' }];
