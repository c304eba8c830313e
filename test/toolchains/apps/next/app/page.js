import Image from 'next/image';

const size = { width: 2400, height: 1600, sizes: '50vw', style: { width: '30vw', height: 'auto' } };

export default function Page() {
  return (
    <>
      <Image src="/photos/red.jpg" alt="red" priority {...size} />
      <Image src="/photos/blue.jpg" alt="blue" {...size} />
      <details>
        <summary>More</summary>
        <Image src="/photos/green.jpg" alt="green" {...size} />
      </details>
    </>
  );
}
