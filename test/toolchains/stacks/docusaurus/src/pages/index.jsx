import Link from '@docusaurus/Link';

export default function Home() {
  return (
    <main>
      <img src="/photos/red.jpg" alt="red" width="200" />
      <img src="/photos/blue.jpg" alt="blue" width="200" />
      <Link to="/docs/guide">Read the guide</Link>
    </main>
  );
}
