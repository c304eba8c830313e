import { Avatar, Hero } from './pictures.js';

export default function Page() {
  return (
    <>
      <Hero src="/photos/red.jpg" alt="red" />
      <Avatar src="/photos/blue.jpg" alt="blue" />
    </>
  );
}
