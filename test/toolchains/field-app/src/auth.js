// The app's sign-in, as it would be with no image cache. A cookie buys short-lived tokens.
let token;

export async function getToken(renew) {
  if (!token || renew) {
    const response = await fetch('/token', { method: 'POST' });
    if (!response.ok) throw new Error('Nobody is signed in.');
    token = await response.text();
  }
  return `Bearer ${token}`;
}

export async function api(url, init, request = fetch) {
  const ask = async (renew) =>
    request(url, { ...init, headers: { authorization: await getToken(renew) } });
  const response = await ask(false);
  return response.status === 401 ? ask(true) : response;
}

export async function logIn(user) {
  await fetch(`/session?user=${user}`, { method: 'POST' });
  token = undefined;
}
