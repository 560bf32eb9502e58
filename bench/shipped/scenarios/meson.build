# The copies are what instbench finds in a build tree.
foreach name : ['cache-hog', 'crowd', 'stream-vs-random', 'two-streams', 'writer-vs-reader']
  configure_file(
    input: name + '.ini',
    output: name + '.ini',
    copy: true,
    install_dir: shipped_dir / 'scenarios',
  )
endforeach
