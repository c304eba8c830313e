import { Outlet, Scripts } from 'react-router';
import './images.js';

export const Layout = ({ children }) => (
  <html lang="en">
    <body>
      {children}
      <Scripts />
    </body>
  </html>
);

export default function Root() {
  return <Outlet />;
}
