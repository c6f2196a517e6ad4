const PATHS = {
  copy: 'M8 8h11v12H8zM5 16H4V4h11v1',
  done: 'M5 12.5l5 5L19 7',
  more: 'M5 12h.5M12 12h.5M19 12h.5',
  close: 'M6 6l12 12M18 6L6 18',
  filter: 'M4 6h16M7 12h10M10 18h4',
  up: 'M6 14l6-6 6 6',
  down: 'M6 10l6 6 6-6',
  plus: 'M12 5v14M5 12h14',
}

export const Icon = ({ name }: { name: keyof typeof PATHS }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} stroke-width={name === 'more' ? 3 : 2} />
  </svg>
)

export const IconButton = ({
  name,
  label,
  onClick,
}: {
  name: keyof typeof PATHS
  label: string
  onClick: () => void
}) => (
  <button type="button" class="bare" aria-label={label} title={label} onClick={onClick}>
    <Icon name={name} />
  </button>
)
