from burstline_worker.main import main

if __name__ == "__main__":
    main()
