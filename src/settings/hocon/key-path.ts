/** A key with the keys above it. It links to its parent, because a copy for each key would take depth times the memory. */
export class KeyPath {
  static readonly ROOT = new KeyPath(undefined, '');

  private constructor(
    readonly parent: KeyPath | undefined,
    private readonly key: string,
  ) {}

  child(key: string): KeyPath {
    return new KeyPath(this, key);
  }

  keys(): string[] {
    const keys = this.parent?.keys();
    keys?.push(this.key);
    return keys ?? [];
  }
}
