def start() -> None:
    """Ctrl-C may come while the libraries still load."""
    try:
        from .cli.main import main
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    main()


if __name__ == "__main__":
    start()
