# These mostly wait on a simulated disk, so each is a test of its own, and they run side by side.
foreach name : ['readme', 'tutorial_see', 'tutorial_predict', 'tutorial_divide', 'demo']
  script_tests += [['product', name, [files('manual.sh'), 'test_' + name]]]
endforeach
script_tests += [['product', 'install', files('install.sh')]]
test_tools += manual_pages
