shipped_workloads = [
  'afs-babble.ini',
  'afs-bastion.ini',
  'afs-homer.ini',
  'afs-loki.ini',
  'afs-marge.ini',
  'database.ini',
  'laddis.ini',
  'mail.ini',
  'sfs2-v2.ini',
  'sfs2-v3.ini',
  'web.ini',
]
# The copies are what instbench finds in a build tree.
foreach name : shipped_workloads
  configure_file(input: name, output: name, copy: true, install_dir: shipped_dir / 'workloads')
endforeach
