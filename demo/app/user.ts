/** Who is signed in, by the cookie that the server reads. */
export function currentUser(): string {
  return /(^|; )user=b/.test(document.cookie) ? 'b' : 'a';
}
