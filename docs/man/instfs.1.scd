instfs(1)

# NAME

instfs - see, simulate and divide the use of a shared directory

@HELP@

# MOUNTING AT BOOT

In _/etc/fstab_, with settings among the options:

```
/backing  /mnt/x  fuse.instfs  allow_other,tenants=cgroup,nofail  0 0
```

Or, to watch _/srv/data_ in place with systemd:

```
systemctl enable --now instfs@srv-data.service
```

# FILES

_$XDG_STATE_HOME/instfs_, by default _~/.local/state/instfs_
	Traces, unless *--trace* names another place.

_/var/lib/instfs_
	Traces of mounts that fstab or systemd made.

# EXIT STATUS

0 once the mount serves requests, 1 on failure, 2 on bad usage.
