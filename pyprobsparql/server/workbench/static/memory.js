// What this browser remembers between visits. Its owner may have turned storage off.

const key = (name) => `probsparql ${location.pathname} ${name}`;

export function recall(name) {
  try {
    return localStorage.getItem(key(name));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(key(name), value);
  } catch {
    // The page works without.
  }
}
