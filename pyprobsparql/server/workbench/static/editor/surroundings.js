// Help and completion read only this much at each key, so that a long update stays quick to edit.

const REACH = 20_000;

export function surroundings({ doc }, position) {
  const start = doc.lineAt(Math.max(position - REACH, 0)).from;
  return {
    prologue: doc.sliceString(0, REACH),
    before: doc.sliceString(Math.max(start, position - 2 * REACH), position),
    after: doc.sliceString(position, position + REACH),
  };
}
