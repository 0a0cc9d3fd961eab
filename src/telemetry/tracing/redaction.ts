/** Takes credentials out of the URLs in a text. It works on any text, because errors and log lines quote URLs too. */
import { processSettings } from '../../settings/process-settings.js';

const REDACTED = 'REDACTED';
/** Names are compared in lower case and without punctuation, so `api_key`, `apiKey` and `Api-Key` are one. */
const SECRET_NAMES = /^(sig|key|code|auth|pass|pwd|jwt|otp|sid|session|ticket|assertion|hmac|googleaccessid)$/;
const SECRET_ENDINGS =
  /(token|secret|signature|credentials?|password|passwd|authorization|sessionid|accesskeyid|(api|access|secret|private|subscription|auth|app)key|codeverifier|clientassertion|samlre(quest|sponse))$/;
/**
 * A password is often written with a raw `/`, `?` or `#`, so after a colon that begins no port, the login runs to the last
 * `@`. The backslashes are those of a URL that is quoted in JSON, as `\u0026` is below.
 */
const LOGIN = /(:\\?\/\\?\/)(?:[^\s/?#"@:[]{0,256}:(?!\d+(?:[/?#]|\\\/))[^\s"]{0,256}@|[^\s/?#"]*@)/g;
/** A secret runs on to the next `&`. Any other value also ends where a further parameter may begin inside it. */
const PARAMETER = /(?:[?&;#]|\\u0026)([^\s=?&;#\\]{1,200})=([^\s&#"?;\\]*)/g;
const REST_OF_SECRET = /[^\s&#"]*/y;
/** A value may be an encoded URL in turn. One that is encoded more often than this is redacted unread. */
const MAX_ENCODINGS = 4;

const furtherNames = new WeakMap<readonly string[], ReadonlySet<string>>();

/** Decodes ASCII only, and never throws. */
function decoded(text: string): string {
  return text.replace(/%([0-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function normalised(name: string): string {
  let text: string;
  try {
    text = decodeURIComponent(name);
  } catch {
    text = decoded(name);
  }
  return text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

function isSecret(written: string): boolean {
  const name = normalised(written);
  if (SECRET_NAMES.test(name) || SECRET_ENDINGS.test(name)) return true;
  const { redactedQueryParameters: further } = processSettings().http;
  if (!furtherNames.has(further)) furtherNames.set(further, new Set(further.map(normalised)));
  return furtherNames.get(further)!.has(name);
}

function redactParameters(text: string, depth: number): string {
  const parameter = new RegExp(PARAMETER);
  let result = '';
  let copied = 0;
  for (let match; (match = parameter.exec(text)) !== null;) {
    const [, name = '', value = ''] = match;
    if (!isSecret(name) && !hidesSecret(value, depth)) continue;
    const start = (REST_OF_SECRET.lastIndex = parameter.lastIndex - value.length);
    const { length } = REST_OF_SECRET.exec(text)![0];
    if (length === 0) continue;
    result += text.slice(copied, start) + REDACTED;
    copied = parameter.lastIndex = start + length;
  }
  return result + text.slice(copied);
}

function hidesSecret(value: string, depth: number): boolean {
  const plain = value.includes('%') ? decoded(value) : value;
  return (
    plain !== value && (depth === MAX_ENCODINGS || redact(plain, depth + 1) !== plain || hidesSecret(plain, depth + 1))
  );
}

function redact(text: string, depth: number): string {
  const withoutLogins = text.includes('@') ? text.replace(LOGIN, `$1${REDACTED}:${REDACTED}@`) : text;
  return text.includes('=') ? redactParameters(withoutLogins, depth) : withoutLogins;
}

export function withoutSecrets(text: string): string {
  return redact(text, 0);
}

/** The same for a query, which may lack its question mark. */
export function queryWithoutSecrets(query: string): string {
  return redact(`?${query}`, 0).slice(1);
}
