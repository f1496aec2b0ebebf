version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
  except:
    # None is set, and setting one leaves alone those who name their own.
    - FILE_SAME_GO_PACKAGE
