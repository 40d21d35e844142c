// Follows the monitor's stream, and notices when it falls silent for any reason.

// The monitor speaks every second, so a loss shows within 4.5 s.
const SILENCE_MS = 3500;
const RETRY_MS = 1000;
// A hidden tab gives up its stream: a browser allows only six to one server.
const REST_AFTER_MS = 15000;

export function follow(url, { onState, onLost, neededHidden }) {
  let source = null;
  let silence, retry;
  let lastSeen = performance.now();

  function open() {
    close();
    let first = true;
    source = new EventSource(url);
    source.onmessage = (message) => {
      onState(JSON.parse(message.data), first);
      first = false;
      expect();
      if (!document.hidden) lastSeen = performance.now();
      else if (performance.now() - lastSeen > REST_AFTER_MS && !neededHidden()) rest();
    };
    source.onerror = lose;
    expect();
  }

  function expect() {
    clearTimeout(silence);
    silence = setTimeout(lose, SILENCE_MS);
  }

  function close() {
    source?.close();
    source = null;
    clearTimeout(silence);
    clearTimeout(retry);
  }

  function rest() {
    close();
    onLost();
  }

  function lose() {
    rest();
    retry = setTimeout(open, RETRY_MS);
    leaveIfLoggedOut();
  }

  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && !source) open();
  });
  addEventListener("pagehide", rest);
  addEventListener("pageshow", (event) => event.persisted && open());
  open();
}

async function leaveIfLoggedOut() {
  try {
    const reply = await fetch("/api/v1/session", { signal: AbortSignal.timeout(SILENCE_MS) });
    const session = await reply.json();
    if (session.login_needed && session.name === null) location.reload();
  } catch {
    // The monitor is out of reach, and the page says so already.
  }
}
