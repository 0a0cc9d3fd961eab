import { useEffect, useState } from 'preact/hooks';

type Theme = 'light' | 'dark';

const KEY = 'actorscope-theme';
const prefersDark = matchMedia('(prefers-color-scheme: dark)');

function applyTheme(): Theme {
  const theme = localStorage.getItem(KEY) ?? (prefersDark.matches ? 'dark' : 'light');
  document.documentElement.style.colorScheme = theme;
  return theme as Theme;
}

/** The operating system's theme, until the user chooses one. */
export function useTheme(): [theme: Theme, toggle: () => void] {
  const [theme, setTheme] = useState(applyTheme);
  useEffect(() => prefersDark.addEventListener('change', () => setTheme(applyTheme())), []);
  const toggle = (): void => {
    localStorage.setItem(KEY, theme === 'dark' ? 'light' : 'dark');
    setTheme(applyTheme());
  };
  return [theme, toggle];
}
