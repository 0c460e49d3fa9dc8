// Calls to the console's server. The token goes in a header, since cookies are shared across ports.

const token = new URLSearchParams(location.search).get("token");

/** The server did nothing. After any other failure, it may have. */
export class Refused extends Error {}

export async function call(name, body, timeoutMs) {
  const response = await fetch(`api/${name}`, {
    method: body ? "POST" : "GET",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
    signal: timeoutMs && AbortSignal.timeout(timeoutMs),
  });
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)(await response.text());
  return response.json();
}
