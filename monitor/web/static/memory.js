// What this browser remembers. Where storage is switched off, it lasts as long as the page.

const fallback = new Map();

export function recall(key) {
  try {
    return localStorage.getItem(`firedamp.${key}`);
  } catch {
    return fallback.get(key) ?? null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(`firedamp.${key}`, value);
  } catch {
    fallback.set(key, value);
  }
}
